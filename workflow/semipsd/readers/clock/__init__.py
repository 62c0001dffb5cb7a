"""When each sample was taken: dates, units of time, and the even grid behind the stamps."""
