"""What an operator needs: probes, metrics, logs, and how connections are handled."""
