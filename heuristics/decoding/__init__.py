"""The compiled decoders, which turn job orders into schedules on any shop."""
