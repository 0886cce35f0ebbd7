"""From observations to tracks: ids, association, histories and time. Start at `tracker.py`.

Nothing here filters a position. A track is the history of what the user's tracker reported.
"""
