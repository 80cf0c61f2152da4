# A module of its own, so that these messages reach no SDK.
version: v2
