"""The report under its first screen: each question that a reader may have, folded over the sections that answer it."""

from collections.abc import Callable

from raindiv.report import sections, variation_sections
from raindiv.report.sections import Content, Section

QUESTIONS: dict[str, tuple[Callable[[Content], Section], ...]] = {
    "Can the record be trusted?": (sections.availability, sections.storms, sections.reading),
    "How deep are the fades?": (sections.attenuation, sections.rain, sections.events),
    "What does diversity buy?": (sections.gain, variation_sections.waiting, sections.joint_rain, sections.geometry),
    "How do years, seasons and hours differ?": (variation_sections.years, variation_sections.seasons),
    "How long and how fast are the fades?": (sections.dynamics, variation_sections.scintillation),
    "How well do the models predict?": (sections.scores, sections.calibration, variation_sections.scaling),
}


def answers(content: Content) -> dict[str, list[Section]]:
    return {question: [section(content) for section in parts] for question, parts in QUESTIONS.items()}
