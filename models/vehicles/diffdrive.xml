<mujoco model="diffdrive">
  <!-- A 1.2 kg two-wheeler, 0.18 m wide, which leans on a caster behind its axle. It runs at up to 1.2 m/s. -->
  <option timestep="0.004" integrator="implicitfast" cone="elliptic"/>

  <default>
    <default class="trim">
      <geom contype="0" conaffinity="0" mass="0" rgba="0.13 0.14 0.16 1"/>
      <default class="spoke">
        <geom type="box" size="0.028 0.0085 0.005" rgba="0.82 0.84 0.88 1"/>
      </default>
    </default>
    <default class="wheel">
      <joint axis="0 1 0" armature="0.0001"/>
      <geom type="ellipsoid" size="0.035 0.008 0.035" mass="0.04" group="3"/>
      <default class="tyre">
        <geom type="cylinder" size="0.035 0.008" zaxis="0 1 0" contype="0" conaffinity="0" mass="0" group="0"
              rgba="0.1 0.1 0.11 1"/>
      </default>
    </default>
    <velocity kv="0.04" ctrlrange="-38 38" forcerange="-0.15 0.15"/>
  </default>

  <worldbody>
    <body name="diffdrive" pos="0 0 0.035">
      <freejoint/>
      <geom name="chassis" type="box" size="0.07 0.07 0.018" pos="-0.02 0 0.003" mass="1.11" rgba="0.12 0.5 0.85 1"/>
      <geom name="deck" class="trim" type="box" size="0.055 0.06 0.006" pos="-0.02 0 0.027"/>
      <geom name="lidar" class="trim" type="cylinder" size="0.025 0.012" pos="0 0 0.045" rgba="0.3 0.32 0.36 1"/>
      <geom name="headlight" class="trim" type="box" size="0.004 0.04 0.003" pos="0.044 0 0.023" rgba="0.95 0.97 1 1"/>
      <!-- A ball caster rolls any way, as a sphere without friction slides. -->
      <geom name="caster" size="0.012" pos="-0.075 0 -0.023" mass="0.01" condim="1" priority="1" rgba="0.8 0.8 0.85 1"/>

      <body name="left" pos="0 0.0815 0" childclass="wheel">
        <joint name="left"/>
        <geom name="left"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
      <body name="right" pos="0 -0.0815 0" childclass="wheel">
        <joint name="right"/>
        <geom name="right"/>
        <geom class="tyre"/>
        <geom class="spoke"/>
      </body>
    </body>
  </worldbody>

  <actuator>
    <velocity name="left" joint="left"/>
    <velocity name="right" joint="right"/>
  </actuator>
</mujoco>
