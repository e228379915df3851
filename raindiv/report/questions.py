"""The report under its first screen: each question that a reader may have, folded over the sections that answer it."""

from collections.abc import Callable

from raindiv.report.sections import Content, Section, diversity, fades, models, record, variation

QUESTIONS: dict[str, tuple[Callable[[Content], Section], ...]] = {
    "Can the record be trusted?": (record.availability, record.storms, record.reading),
    "How deep are the fades?": (fades.attenuation, fades.rain, fades.events),
    "What does diversity buy?": (diversity.gain, variation.waiting, diversity.joint_rain, diversity.geometry),
    "How do years, seasons and hours differ?": (variation.years, variation.seasons),
    "How long and how fast are the fades?": (fades.dynamics, variation.scintillation),
    "How well do the models predict?": (models.scores, models.calibration, variation.scaling),
}


def answers(content: Content) -> dict[str, list[Section]]:
    """Each question's sections, filled in for one campaign."""
    return {question: [section(content) for section in parts] for question, parts in QUESTIONS.items()}
