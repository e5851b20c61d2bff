"""What every package leans on: errors, atomic files, locks, limits, progress and the device."""
