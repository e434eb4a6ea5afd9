"""Our branch and bound. One tree settles one question, and its steps are the proof."""
