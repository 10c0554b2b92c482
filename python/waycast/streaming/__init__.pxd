from waycast.streaming._native cimport Fleet, Stream
