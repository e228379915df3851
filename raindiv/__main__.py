"""`python -m raindiv`."""

from raindiv.cli.commands import main

if __name__ == "__main__":
    main()
