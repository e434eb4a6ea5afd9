"""What the user is told about how their tables were read."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str) -> None:
        """Report a guess, or something left out, that may change the problem."""
        if text not in self.warnings:
            self.warnings.append(text)
