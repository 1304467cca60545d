<mujoco model="quadrotor">
  <!-- Call mjnav.register_plugins() before loading this. A plain export loads without them. -->
  <extension>
    <plugin plugin="mjnav.law">
      <instance name="mjnav.law" />
    </plugin>
    <plugin plugin="mjnav.drag">
      <instance name="mjnav.drag" />
    </plugin>
  </extension>
  <compiler angle="degree" boundinertia="1e-12" />
  <!-- At a timestep of 0.001 s, plain mj_step keeps within 2e-05 m of the error-controlled path over the whole run.
       mjnav ignores this timestep and integrator, and goes by the simulation keys below. -->
  <option timestep="0.001" integrator="RK4" gravity="0 0 -9.81">
    <flag contact="disable" autoreset="disable" />
  </option>
  <default>
    <geom condim="1" solref="0.02 0.2" />
    <default class="robot">
      <geom type="sphere" rgba="0.95 0.45 0.1 1" />
    </default>
    <default class="obstacle">
      <geom type="sphere" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wall">
      <geom type="box" rgba="0.45 0.53 0.65 1" />
    </default>
    <default class="wedge">
      <geom type="mesh" group="3" />
    </default>
    <default class="decoration">
      <geom contype="0" conaffinity="0" mass="0" group="2" />
    </default>
    <default class="goal">
      <site rgba="0.1 0.7 0.35 0.6" />
    </default>
  </default>
  <visual>
    <headlight ambient="0.4 0.4 0.4" diffuse="0.5 0.5 0.5" />
    <global offwidth="1920" offheight="1080" />
  </visual>
  <worldbody>
    <site name="workspace" pos="0 0 0" size="7" group="4" rgba="0.5 0.6 0.7 0.1" />
    <site name="goal0" class="goal" pos="3.5 3.5 1.5" size="0.2192" />
    <body name="robot0" pos="-3.5 -3.5 -1.5">
      <freejoint name="robot0" />
      <inertial pos="0 0 0" mass="1.2" fullinertia="0.0038126018 0.0043550555 0.0072597737 0 -2.4852e-05 0" />
      <geom name="robot0" type="sphere" size="0.2192" group="3" rgba="1 1 1 0.2" />
      <geom name="robot0_part0" type="ellipsoid" size="0.075 0.045 0.028" pos="0.00024 0 0.0127083" quat="1 0 0 0" rgba="0.95 0.45 0.1 1" contype="0" conaffinity="0" />
      <geom name="robot0_part1" type="box" size="0.045 0.022 0.014" pos="-0.00216 0 -0.0212917" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part2" type="sphere" size="0.014 0 0" pos="0.07224 0 0.0047083" quat="1 0 0 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part3" type="capsule" size="0.009 0.0707107 0" pos="0.05024 0.05 0.0047083" quat="0.7071068 0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part4" type="capsule" size="0.009 0.0707107 0" pos="0.05024 -0.05 0.0047083" quat="0.7071068 -0.5 -0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part5" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 -0.05 0.0047083" quat="0.7071068 -0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part6" type="capsule" size="0.009 0.0707107 0" pos="-0.04976 0.05 0.0047083" quat="0.7071068 0.5 0.5 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part7" type="capsule" size="0.004 0.034187 0" pos="0.06774 0.0675 -0.0277917" quat="0.9875865 0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part8" type="capsule" size="0.004 0.034187 0" pos="0.06774 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 -0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part9" type="capsule" size="0.004 0.034187 0" pos="-0.06726 -0.0675 -0.0277917" quat="0.9875865 -0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part10" type="capsule" size="0.004 0.034187 0" pos="-0.06726 0.0675 -0.0277917" quat="0.9875865 0.1110696 0.1110696 0" rgba="0.16 0.17 0.2 1" contype="0" conaffinity="0" />
      <geom name="robot0_part11" type="cylinder" size="0.016 0.014 0" pos="0.10024 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part12" type="cylinder" size="0.016 0.014 0" pos="0.10024 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part13" type="cylinder" size="0.016 0.014 0" pos="-0.09976 -0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part14" type="cylinder" size="0.016 0.014 0" pos="-0.09976 0.1 0.0147083" quat="1 0 0 0" rgba="0.7 0.72 0.76 1" contype="0" conaffinity="0" />
      <geom name="robot0_part15" type="cylinder" size="0.075 0.001 0" pos="0.10024 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part16" type="cylinder" size="0.075 0.001 0" pos="0.10024 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part17" type="cylinder" size="0.075 0.001 0" pos="-0.09976 -0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part18" type="cylinder" size="0.075 0.001 0" pos="-0.09976 0.1 0.0327083" quat="1 0 0 0" rgba="0.85 0.9 0.95 0.45" contype="0" conaffinity="0" />
      <geom name="robot0_part19" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part20" type="ellipsoid" size="0.072 0.009 0.002" pos="0.10024 -0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part21" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 -0.1 0.0327083" quat="0.9659258 0 0 -0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <geom name="robot0_part22" type="ellipsoid" size="0.072 0.009 0.002" pos="-0.09976 0.1 0.0327083" quat="0.9659258 0 0 0.258819" rgba="0.1 0.1 0.12 1" contype="0" conaffinity="0" />
      <site name="robot0_rotor0" pos="0.10024 0.1 0.03270833" group="4" />
      <site name="robot0_rotor1" pos="0.10024 -0.1 0.03270833" group="4" />
      <site name="robot0_rotor2" pos="-0.09976 -0.1 0.03270833" group="4" />
      <site name="robot0_rotor3" pos="-0.09976 0.1 0.03270833" group="4" />
      <!-- One instance applies the drag and the disturbance to every robot. -->
      <plugin instance="mjnav.drag" />
    </body>
    <!-- Obstacles. The law sees every geom that can collide: move, resize or add them freely. -->
    <geom name="obstacle0" class="obstacle" pos="-1.898 -0.887 -4.394" size="0.56" />
    <geom name="obstacle1" class="obstacle" pos="-2.417 3.603 1.667" size="0.78" />
    <geom name="obstacle2" class="obstacle" pos="0.544 1.116 2.193" size="0.37" />
    <geom name="obstacle3" class="obstacle" pos="2.231 -2.856 2.926" size="0.77" />
    <geom name="obstacle4" class="obstacle" pos="0.269 1.351 -2.523" size="0.46" />
    <geom name="obstacle5" class="obstacle" pos="3.237 -1.129 -3.201" size="0.51" />
    <geom name="obstacle6" class="obstacle" pos="-2.311 -1.41 0.613" size="0.71" />
    <geom name="obstacle7" class="obstacle" pos="-2.646 -4.138 0.401" size="0.5" />
    <geom name="obstacle8" class="obstacle" pos="-0.721 1.568 4.541" size="0.57" />
    <geom name="obstacle9" class="obstacle" pos="-3.103 1.137 3.908" size="0.31" />
    <geom name="obstacle10" class="obstacle" pos="-0.699 -3.048 3.526" size="0.68" />
    <geom name="obstacle11" class="obstacle" pos="1.724 4.425 -1.021" size="0.57" />
    <geom name="obstacle12" class="obstacle" pos="-4.39 -1.356 -1.889" size="0.46" />
    <geom name="obstacle13" class="obstacle" pos="0.871 -0.462 -4.426" size="0.69" />
    <geom name="obstacle14" class="obstacle" pos="-4.308 1.586 1.926" size="0.45" />
    <geom name="obstacle15" class="obstacle" pos="-3.975 -0.778 2.755" size="0.53" />
    <geom name="obstacle16" class="obstacle" pos="2.158 2.207 0.658" size="0.37" />
    <geom name="obstacle17" class="obstacle" pos="0.375 -0.903 4.83" size="0.5" />
    <geom name="obstacle18" class="obstacle" pos="-4.92 -0.944 0.423" size="0.4" />
    <geom name="obstacle19" class="obstacle" pos="-2.225 0.061 -2.033" size="0.43" />
    <geom name="obstacle20" class="obstacle" pos="3.478 -0.136 2.757" size="0.68" />
    <geom name="obstacle21" class="obstacle" pos="4.202 1.993 -1.803" size="0.44" />
    <geom name="obstacle22" class="obstacle" pos="-2.782 3.769 -1.396" size="0.54" />
    <geom name="obstacle23" class="obstacle" pos="-4.335 1.409 -0.855" size="0.79" />
    <geom name="obstacle24" class="obstacle" pos="2.98 -0.099 -0.468" size="0.78" />
    <geom name="obstacle25" class="obstacle" pos="-1.927 1.845 -3.952" size="0.66" />
    <geom name="obstacle26" class="obstacle" pos="2.263 2.809 -3.254" size="0.57" />
    <geom name="obstacle27" class="obstacle" pos="-1.531 -0.506 3.282" size="0.44" />
    <geom name="obstacle28" class="obstacle" pos="-3.11 -3.065 2.533" size="0.38" />
    <geom name="obstacle29" class="obstacle" pos="-1.308 -2.613 -2.158" size="0.78" />
    <geom name="obstacle30" class="obstacle" pos="2.859 -2.92 0.122" size="0.56" />
    <geom name="obstacle31" class="obstacle" pos="-0.276 -4.91 -1.227" size="0.36" />
    <geom name="obstacle32" class="obstacle" pos="0.078 -0.488 -0.672" size="0.61" />
    <geom name="obstacle33" class="obstacle" pos="-0.268 2.611 -0.201" size="0.69" />
    <geom name="obstacle34" class="obstacle" pos="-0.415 3.973 -2.694" size="0.61" />
    <geom name="obstacle35" class="obstacle" pos="0.807 3.892 2.448" size="0.76" />
    <!-- Scenery. -->
    <light name="sun" type="directional" dir="0.3 0.4 -1" diffuse="0.4 0.4 0.4" castshadow="false" />
    <camera name="overview" pos="0 -11.2 14.91" xyaxes="1 0 0 0 0.8 0.6" />
  </worldbody>
  <actuator>
    <plugin instance="mjnav.law" name="robot0_rotor0" site="robot0_rotor0" gear="0 0 1 0 0 0.016" forcerange="0 9" actdim="2" />
    <plugin instance="mjnav.law" name="robot0_rotor1" site="robot0_rotor1" gear="0 0 1 0 0 -0.016" forcerange="0 9" />
    <plugin instance="mjnav.law" name="robot0_rotor2" site="robot0_rotor2" gear="0 0 1 0 0 0.016" forcerange="0 9" />
    <plugin instance="mjnav.law" name="robot0_rotor3" site="robot0_rotor3" gear="0 0 1 0 0 -0.016" forcerange="0 9" />
  </actuator>
  <keyframe>
    <!-- act holds each robot's initial estimates of its mass and of alpha. -->
    <key name="start" qpos="-3.5 -3.5 -1.5 1 0 0 0" qvel="0 0 0 0 0 0" act="0.8 0" />
  </keyframe>
  <custom>
    <!-- The rest of the scenario, under its TOML keys. -->
    <text name="mjnav.format" data="1" />
    <text name="mjnav.duration" data="60.0" />
    <text name="mjnav.goal_tolerance" data="0.1" />
    <text name="mjnav.controller.name" data="'adaptive'" />
    <text name="mjnav.controller.k1" data="0.08" />
    <text name="mjnav.controller.k2" data="0.1" />
    <text name="mjnav.controller.k_v" data="20.0" />
    <text name="mjnav.controller.k_phi" data="1.0" />
    <text name="mjnav.controller.k_m" data="0.05" />
    <text name="mjnav.controller.k_alpha" data="0.01" />
    <text name="mjnav.controller.tau" data="0.5" />
    <text name="mjnav.controller.sigma_m" data="0.0" />
    <text name="mjnav.controller.sigma_alpha" data="0.0" />
    <text name="mjnav.controller.mass_prior" data="0.0" />
    <text name="mjnav.controller.escape" data="false" />
    <text name="mjnav.simulation.integrator" data="'RK4'" />
    <text name="mjnav.simulation.log_interval" data="0.01" />
    <text name="mjnav.robots.0.drag" data="{ kind = 'linear', alpha = 0.3 }" />
    <text name="mjnav.robots.0.vehicle.kind" data="'multirotor'" />
    <text name="mjnav.robots.0.vehicle.attitude_bandwidth" data="32.0" />
    <text name="mjnav.robots.0.vehicle.attitude_damping" data="1.0" />
    <text name="mjnav.robots.0.vehicle.tilt_limit_deg" data="30.0" />
  </custom>
</mujoco>
