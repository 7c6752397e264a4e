"""How a run tells of its progress."""

from wignerci.manybody.spectrum import Spectrum


class Observer:
    """Hears how a run is going. This one keeps silent."""

    def stage(self, name: str) -> None: ...

    def step(self, number: int, spectrum: Spectrum) -> None: ...

    def note(self, label: str, text: str) -> None:
        """A choice that the program has made."""

    def warn(self, message: str) -> None: ...

    def compiling(self, active: bool) -> None: ...
