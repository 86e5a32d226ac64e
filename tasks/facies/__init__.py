"""The stages that define the reservoir zone, screen scenarios and invert for facies."""
