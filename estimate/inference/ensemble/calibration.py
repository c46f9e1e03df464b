def calibrate(*a):
    pass
