"""The exception that the native module raises for a lack of memory."""


class OutOfMemoryError(MemoryError, ValueError):
    """The system does not grant the memory that a call can need, so it was not begun."""
