"""The storm check from end to end. The package's docstring has its terms and its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from raindiv.beacon.flags import Mark
from raindiv.days.records import MeasuredRecord
from raindiv.results.findings import Findings
from raindiv.results.storms import listing, telling, weighing
from raindiv.results.storms.check import LinkCheck, check_links
from raindiv.results.storms.doubt import with_storms
from raindiv.results.storms.patterns import Pattern, find_patterns
from raindiv.results.storms.witnesses import Instruments


def account_for_storms(
    instruments: Instruments, marks: Mapping[str, tuple[Mark, ...]], findings: Findings
) -> dict[str, MeasuredRecord]:
    """Add the tables `storms` and `doubt` and their notices. Returns the records with all their doubt in them.

    `marks` are the operator's, by link.
    """
    if not instruments.links:
        return {}
    checks = check_links(instruments, marks)
    patterns = find_patterns(instruments, checks)
    checks = {link: _with_examples(instruments, link, check, patterns) for link, check in checks.items()}
    records = with_storms(instruments, checks)

    storms_by_site, questions = weighing.gather(instruments, records, marks, patterns)
    for name, record in records.items():
        levels = weighing.levels_of(record)
        weighing.weigh(questions, name, instruments.campaign.members[name], record, levels)
        listing.add_doubt(name, levels, findings)
    for site, storms in storms_by_site.items():
        listing.add_storms(instruments, site, storms, records, checks, questions, findings)
    telling.tell(questions, patterns, {link: records[link] for link in checks}, findings)
    return records


def _with_examples(instruments: Instruments, link: str, check: LinkCheck, patterns: Sequence[Pattern]) -> LinkCheck:
    """A pattern's example becomes an episode of its link, unless it is one already, so that it can be reviewed."""
    known = instruments.records[link].episodes
    examples = [pattern.example for pattern in patterns if pattern.link == link and pattern.example not in known]
    return replace(check, episodes=[*check.episodes, *examples])
