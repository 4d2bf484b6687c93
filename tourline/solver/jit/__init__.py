"""What every kernel needs: the decorator and its cache, integers of fixed width, and random numbers."""
