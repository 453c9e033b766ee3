"""The search for a unit's levels, by rate and distortion."""
