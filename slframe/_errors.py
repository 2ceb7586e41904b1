"""The exceptions that slframe raises on purpose."""


class SlframeError(Exception):
    """Base of all slframe errors. The message names the cause and the remedy."""


class InputError(SlframeError, ValueError):
    """The problem, file, option or request is not valid as given (exit status 2)."""


class Refusal(SlframeError):
    """The input is valid, but the method does not take it (exit status 3)."""


class PluginError(SlframeError):
    """A plugin raised, or returned something that breaks a hook's contract."""
