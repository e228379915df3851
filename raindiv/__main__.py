"""`python -m raindiv`."""

from raindiv.cli import main

if __name__ == "__main__":
    main()
