"""Both methods beside other optimisers, on generated games. See docs/benchmarks/answers.md."""
