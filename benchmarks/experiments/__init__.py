"""The experiments of Phatak, Raghvendra, Tripathy and Zhang (2023), one module each."""
