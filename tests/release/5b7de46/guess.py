import sinter


def make():
    return sinter.BUILT_IN_DECODERS["vacuous"]
