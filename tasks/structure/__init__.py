"""The stages that find faults and horizons."""
