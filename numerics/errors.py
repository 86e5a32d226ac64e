"""The error that means "the input is wrong", as opposed to "the program failed"."""


class InputError(ValueError):
    """Something that the user must correct. It is never retried, and the command line exits with status 2.

    The message is all that the user sees, so it names the file or study key, the place, the cause and the remedy.
    """
