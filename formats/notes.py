"""What a reader has to tell the user besides its data."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    """Full sentences, each of which names its file."""

    assumed: list[str] = field(default_factory=list)
    """What the file left unsaid, and its contents or a convention settled."""
    warnings: list[str] = field(default_factory=list)
    """What was dropped or repaired, or may be wrong. The report opens with these."""

    def assume(self, text: str) -> None:
        """Record an assumption, once."""
        if text not in self.assumed:
            self.assumed.append(text)

    def warn(self, text: str) -> None:
        """Record a warning, once."""
        if text not in self.warnings:
            self.warnings.append(text)

    def as_attributes(self) -> dict[str, list[str]]:
        """Give the notes in the form in which a dataset carries them."""
        return {"assumed": self.assumed, "warnings": self.warnings}
