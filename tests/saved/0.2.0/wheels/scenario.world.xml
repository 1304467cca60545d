<mujoco model="world">
  <worldbody>
    <geom name="plane 0" type="plane" size="0 0 1" pos="0 0 0" />
    <geom name="crate" type="box" size="0.3 0.4 0.3" pos="1.5 0.9 0.3" quat="0.984807753012208 0 0 0.17364817766693033" />
    <geom name="post" type="cylinder" size="0.2 0.5" pos="1.2 -1 0.5" />
  </worldbody>
  <asset />
</mujoco>
