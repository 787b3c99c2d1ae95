"""`python -m georisk`, for where the georisk command is not on the PATH."""

from georisk.cli import main

if __name__ == "__main__":
    main()
