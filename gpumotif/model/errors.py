"""The errors that users meet. Each message is one line with the cause and the mend."""


class GpumotifError(Exception):
    """The base of every error that gpumotif raises on purpose."""


class InputError(GpumotifError, ValueError):
    """A file or an option is wrong, or lies past a limit."""


class DeviceError(GpumotifError, RuntimeError):
    """A GPU or a cluster that was asked for cannot be used."""
