/* What qemu's boards `mps2-an386` and `microbit` have in common, once the latter's RAM is enlarged. */
MEMORY
{
  FLASH : ORIGIN = 0x00000000, LENGTH = 256K
  RAM : ORIGIN = 0x20000000, LENGTH = 64K
}
