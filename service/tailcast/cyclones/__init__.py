"""Hurricane intensity as a distribution around the consensus (Barnes, Barnes & DeMaria 2023)."""
