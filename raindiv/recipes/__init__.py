"""The only place that guesses. It proposes the keys that a campaign file leaves out, and says what each rests on."""
