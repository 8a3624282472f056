"""`python -m looplab` is the command line."""

from looplab._cli import main

if __name__ == "__main__":
    main()
