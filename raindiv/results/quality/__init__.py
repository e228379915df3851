"""How complete and how sound each instrument's record is: the quality tables, and the warnings."""
