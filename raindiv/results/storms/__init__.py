"""The storm check on a whole campaign: did each link record each storm, and does it matter where it did not?

Purpose
    The rules in `beacon/episodes/` each know one kind of fault, and no such list is complete. This check knows none.
    It holds each link against the other instruments, storm by storm. It corrects nothing. Where a link shows too
    little, it bounds how deep the fade may have been, and warns if that could move a margin. docs/storms.md is the
    user's account of it.

Terms
    the days   The work on each single day that comes before this check (`raindiv/days/`), with those rules for faults.
               A link's *valid* seconds were measured. Its *counted* ones are those, and the missing ones to which the
               days gave a bound.
    bin        Ten minutes. The check sees only the few values that each day leaves of each bin, and no raw data.
    line       All bins of the campaign in a row, from 0. An array is over the whole line, or over the bins `at`.
    storm      A wet spell at a site or near it, with half an hour on each side, in which some instrument saw 1 mm in an
               hour or a fade of 3 dB. Step 5 also counts any time in doubt as one, and those are the table's storms.
    witness    Another link or a gauge, with what it saw turned into the fade that it implies for the link on trial.
    standing   How far a kind of witness is believed: a link on the same path most, and a near site least.
    usual      The link's fade over a witness's, in a usual storm. A storm's own ratio over that is its *share*.
    shallow    The link has data, but its share is too low for the scatter that the record shows.
    lost       Half of a bin or more is not counted, while a witness saw rain. A gap that the days bounded by a
               shallow link is *underrated*, and gets the same bound.
    unwatched  The link has no data, and no witness at its site has, so nothing tells whether there was a storm.
    episode    A stretch of one link's time with a verdict, from the days' rules or from this check.
    edit       An episode in which raindiv changed the record by inference: a gain step, the sun, or "not rain".
    mark       The operator's word on a stretch of time: `rain`, `sound` (rain, and as deep as it reads), `clear` (no
               fade), `invalid` (missing) or `accepted` (seen, and left as it is). An episode is *decided* once marks
               cover half of it.
    level      The attenuation that is exceeded for one of the standard percentages of time. Users call it the *margin*
               that a link needs. Only "a level was logged" speaks of something else, the receiver's reading.
    doubt      Each level has a *least* reading, with lost time as clear sky, and a *most*, with shallow and lost time
               at its bound. *At worst*, the edits are wrong too and the unwatched time was stormy. Readings are taken
               on a coarser grid than the published levels, so the least is near the published one and not equal to it.
    pattern    A fault that shows in a link's whole record and in no single storm, such as copied data.
    question   A storm with episodes that wait for a decision.
    stake      How many dB a question's doubt alone could move any level, of a link or of a group with it.

What it changes
    It adds episodes, notices and the tables `doubt` and `storms`. It raises the upper end of a level's *band*, which is
    its 95 % interval. A level is withheld if its most reading is over its least by more than 50 % and more than 3 dB.
    A move of more than 6 % and more than 0.5 dB is *notable*, and gives a warning. These limits are in
    `raindiv/statistics/doubt.py`.

The steps
    The entry point is `account.account_for_storms`, which `pipeline/steps.py` calls once all days are counted.

    1. witnesses.py  `Instruments` lays all links and gauges on the line. It finds the storms and each link's witnesses.
    2. check.py      `check_links` finds each link's shallow, lost and unwatched bins, and bounds their depth.
    3. patterns.py   `find_patterns` finds the patterns, and gives each an example to review.
    4. doubt.py      `with_storms` adds those bounds to the links' and groups' records, as time in doubt.
    5. weighing.py   `gather` makes the questions, and `weigh` gives each its stake.
    6. listing.py    writes the tables `doubt` and `storms`.
    7. telling.py    warns of each question whose stake is notable, and of each pattern. The rest become notes.

    The arithmetic is in `raindiv/storms/`, which knows arrays and nothing of a campaign.
"""
