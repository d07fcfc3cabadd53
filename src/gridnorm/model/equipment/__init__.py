"""The other kinds of element. Only a Battery has rules."""
