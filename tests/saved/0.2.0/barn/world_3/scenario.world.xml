<mujoco model="world">
  <worldbody>
    <geom name="post" type="cylinder" size="0.075 0.5" pos="-2.4 7 0.5" />
  </worldbody>
  <asset />
</mujoco>
