claim = ()
