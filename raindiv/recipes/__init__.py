"""The only place that guesses. It proposes the keys that a campaign file leaves out, and says what each rests on.

A **recipe** is the keys of a gauge's or a beacon's table in the campaign file: `column`, `time_format`, `timezone`,
`quantity`, `unit` and so on (`raindiv.campaign.schema`). The user may give any of them, or none. This package fills
in the others, and `raindiv.readers` follows the complete recipe without guessing.

Entry points, in the order that they are called
-----------------------------------------------
1. `files.read_file` gets one column of one file against UTC. It proposes, in turn:
   the format and the encoding (`containers`); the delimiter and the header (`layout`); the stamp's columns and form
   (`clock`, `epoch`); the column that names each row's station (`series`); the column of values (`columns`); and how
   numbers are written (`numbers`). Then the rows are read, and what needs all of them follows: the station
   (`series`), day or month first (`date_order`), and the time zone (`zone`). A netCDF file takes a shorter way
   (`netcdf`).
2. What the numbers mean is then proposed:
   - For a gauge, by `gauge.read_rain`, from all its files together. `rain_meaning` settles depth, rate, counter or
     rolling sum (`rain_quantity`, `rain_signs`), and the unit and the bucket (`unit_clues`, `rain_unit`). Then come a
     counter's resets (`resets`); which end of its interval a stamp marks; whether all that holds for the whole record
     (`changes`); and whether the time between rows is dry (`dry_time`).
   - For a beacon, by `beacon.propose_beacon`, for each file: the scale, and then level or attenuation.
3. `whole.whole_recipe` joins what was given and what was proposed for each file, for the user to see.

Each file has an **account** (`readers.readings.Account`), which step 1 fills in as it goes. Step 2 sees the header only
through it: `column`, `unit`, `processing`, `header`, `notes`, the `source` that wrote the file, and what the stamps
say of their interval (`stamp`, `has_bounds`, `span_s`).

`words` has the words in a column's name that these steps take as hints.

How a key is settled
--------------------
A `trial.Proposal` is the recipe while it is filled in. Where a file can be read in several ways, a step lists them
and `Proposal.decide` holds a trial:

- An **option** is one way to read the file, written as the keys that would say so.
- Its **support** is what the header says for it, from `OFFERED` (nothing) to `DECLARED` (plainly stated).
- Its **fit** is what the values say of it, from `REFUTED` to `BORNE_OUT`. A fit with its reason is **evidence**.

The best supported option that the values do not refute is taken. A declared one is taken whatever they say, and is
doubted only if they bear out another: a weighing gauge's values fit no bucket, and yet are in the unit that it states.
Impossible rain is caught later, in `rain/checks.py`. There are three ends:

- The key is **settled**. It is noted as a `Part`, with a **basis** (declared, inferred or assumed) and a **ground**,
  which is the reason in words.
- It is **doubted**: it is used, but with a warning, since the values are odd for it or bear out another option.
- It is **asked**: there is a tie, or nothing may be taken. A `QuestionError` refuses the file and lists the options.

A key that the user **gave** is never overruled. If `must_fit` names it, a file that speaks against it is refused.
Only what the data itself says of each row comes first: a stamp's own offset from UTC, and the bounds of its interval.

Example
-------
A column is named `rain`, and rises in steps of 0.01. Millimetres are usual, but no bucket is so small. Inches fit,
but nothing in the header speaks for them, so the user is asked:

>>> from raindiv.campaign.schema import Gauge
>>> from raindiv.recipes.trial import Evidence, Fit, Option, Proposal, Support
>>> mm = Option({"unit": "mm"}, Support.USUAL, "no unit is declared", Evidence(Fit.REFUTED, "its steps are too fine"))
>>> inch = Option({"unit": "inch"}, Support.OFFERED, "", Evidence(Fit.BORNE_OUT, "its steps are a bucket's"))
>>> proposal = Proposal(Gauge(files=["*.csv"]))
>>> proposal.decide([mm, inch])
Traceback (most recent call last):
raindiv.recipes.trial.QuestionError: its steps are too fine; add one of: unit = "mm"; unit = "inch"

A hint in the name is enough to settle it:

>>> proposal.decide([mm, inch._replace(support=Support.HINTED, ground="it is named 'rain_in_sum'")])
>>> proposal.parts["unit"]
{'value': 'inch', 'basis': 'inferred', 'ground': "it is named 'rain_in_sum', and its steps are a bucket's"}
"""
