"""Post-stack SEG-Y, revisions 0 to 2. The reader is Updip's own, since segyio misreads or refuses some of these."""
