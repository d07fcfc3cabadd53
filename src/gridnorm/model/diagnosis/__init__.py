"""Why a grid cannot solve. Only `repair` comes here, and nothing is changed."""
