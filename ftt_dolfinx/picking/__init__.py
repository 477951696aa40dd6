"""From shot records to first-arrival picks."""
