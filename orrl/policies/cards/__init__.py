"""Rule cards: a policy as a few terms in plain words, which a person can read and edit."""
