"""The block DCT, alone and fused with augmentation. It needs only numpy."""
