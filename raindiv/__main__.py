"""`python -m raindiv`."""

from raindiv.cli.main import main

if __name__ == "__main__":
    main()
