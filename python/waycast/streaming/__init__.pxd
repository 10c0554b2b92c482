from waycast._streams cimport Fleet, Stream
