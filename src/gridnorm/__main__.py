import sys

from gridnorm.cli import as_a_process

if __name__ == "__main__":
    sys.exit(as_a_process())
