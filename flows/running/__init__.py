"""Running a study: its checks, its execution, its results and the cleaning of its store."""
