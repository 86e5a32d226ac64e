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
        self.assumed += [text] * (text not in self.assumed)

    def warn(self, text: str) -> None:
        self.warnings += [text] * (text not in self.warnings)

    def as_attributes(self) -> dict[str, list[str]]:
        """For a dataset to carry."""
        return {"assumed": self.assumed, "warnings": self.warnings}
