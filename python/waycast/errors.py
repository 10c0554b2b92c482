"""The one exception that Waycast raises for bad input."""


class WaycastError(ValueError):
    """Bad input, or a model that cannot be fitted. The message names the cause.

    Examples
    --------
    >>> import waycast as wc
    >>> issubclass(wc.WaycastError, ValueError)
    True
    """
