"""The rules of the working day. They are compiled apart, so that a job without them pays nothing."""
